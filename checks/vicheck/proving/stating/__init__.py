"""From a claim and its method to facts and goals, by running their functions on symbols."""
