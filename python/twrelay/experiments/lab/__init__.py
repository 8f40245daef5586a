"""One node on a radio: running it, recording it, and replaying the recording."""
