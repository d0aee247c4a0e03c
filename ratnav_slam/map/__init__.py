"""What is known of the place: keyframes, their links and views, and the grid."""
