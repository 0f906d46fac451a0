"""The compiled steps from a history to the network's inputs. NaN marks a missing value."""
