"""microRTS's maps, tables, states and traces, and maps drawn as text."""
