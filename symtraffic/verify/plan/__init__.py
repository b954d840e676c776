"""Plans and contracts, checked row by row in exact arithmetic."""
