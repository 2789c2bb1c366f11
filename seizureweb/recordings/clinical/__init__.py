"""Button presses, medication, notes, spikes and other marks, from files and from staff."""
