"""Text, YAML, stored models and CARMEN logs; the limits on their size; and safe writing."""
