"""What every part of the package builds on: the recording, errors, files and extras."""
