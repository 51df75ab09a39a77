"""Files as packets. It knows no radio and no clock."""
