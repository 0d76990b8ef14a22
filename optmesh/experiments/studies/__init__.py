"""A study's file, the runs that it asks for, and the folder that keeps them."""
