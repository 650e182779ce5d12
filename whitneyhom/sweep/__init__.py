"""Running any job over its points: sharing them among workers, saving and resuming. It knows no solver."""
