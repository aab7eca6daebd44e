"""What every learner goes through: its configuration, its run, saving and loading."""
