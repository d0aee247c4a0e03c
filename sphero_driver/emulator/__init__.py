"""An emulated toy, a rendered camera and a simulated rat."""
