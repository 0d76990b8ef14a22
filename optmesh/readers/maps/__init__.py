"""A reader per format. Each gives a Listing, and leaves all judgement to the survey."""
