"""The rules of µRTS, compiled. Nothing here checks its input: `rts_env.State` does."""
