"""What every part uses: errors, findings, units, derivatives, safe output, and other programs."""
