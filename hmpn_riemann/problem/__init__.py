"""What a user describes, validated."""
