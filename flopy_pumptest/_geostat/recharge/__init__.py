"""Recharge, storativity and transmissivity of a region from its well records, after Rubin and Dagan."""
