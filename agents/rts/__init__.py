"""Players that know µRTS."""
