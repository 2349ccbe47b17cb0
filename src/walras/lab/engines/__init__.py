"""The two engines of virtual time, behind one interface: the reference, and the kernel."""
