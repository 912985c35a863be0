"""The single product of the paper's section 6.1 and appendix A.3."""
