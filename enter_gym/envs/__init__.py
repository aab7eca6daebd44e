"""The Gymnasium environments: one set of dynamics and encodings, in several worlds."""
