"""The data of one fit, what is learnt of them, and the study that is tested."""
