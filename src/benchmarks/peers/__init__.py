"""The solvers that almprec is compared with, each called as its own users would call it."""
