"""What an account traded, holds and earned, against what it was told to."""
