"""Each pass applies what the rules beside it decide, and says which facts those were."""
