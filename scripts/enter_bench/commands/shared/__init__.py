"""The flags and the sentences that several commands share."""
