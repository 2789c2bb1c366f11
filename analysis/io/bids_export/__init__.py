"""The files of a BIDS-EEG dataset that SzCORE's scorer can read as well.

That scorer takes every `.tsv` under a subject for events. So the tables of channels lie at the
dataset's root, from where BIDS lets recordings inherit them, and starts are in the EDF headers.
"""
