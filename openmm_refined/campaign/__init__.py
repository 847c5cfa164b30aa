"""The files of an OpenFE campaign, and the verdict on its legs. None of this needs OpenFE."""
