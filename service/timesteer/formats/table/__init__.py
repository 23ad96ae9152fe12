"""The one reader of tables. Series, clocks, rooms, corrections and logs only choose columns."""
