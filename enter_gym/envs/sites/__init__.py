"""The parts of `HDMapRecruitSites-v0`, in which a budget binds in every slot."""
