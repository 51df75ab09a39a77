"""Files as packets, their repair, and the two-way link. It knows no radio and no clock."""
