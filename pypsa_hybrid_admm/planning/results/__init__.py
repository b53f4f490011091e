"""What a solved network says, as tables and in words."""
