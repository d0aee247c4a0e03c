"""The check that it is safe to move, through which every command to a wheeled robot passes."""
