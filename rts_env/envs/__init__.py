"""The PettingZoo, Gymnasium and vector environments: three faces of one compiled `Batch`."""
