"""What a plan will cover on other days, found by choosing on some days and scoring on the rest."""
