"""Users' tables to drawdown series."""
