"""What a clone remembers about a tracker from one fetch or push to the next."""
