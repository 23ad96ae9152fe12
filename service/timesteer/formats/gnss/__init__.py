"""What GNSS receivers say: RINEX, UBX and SBF in, and CGGTTS out."""
