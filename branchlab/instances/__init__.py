"""The instances of any family: reading, generating and splitting them, and drawing solutions."""
