"""All that touches Clawpack: the controller, the solver classes, the Fortran calls, PetClaw."""
