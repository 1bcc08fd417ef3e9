"""The record of a run: transcript and events, in memory and in run folders."""
