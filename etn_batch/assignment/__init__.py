"""Traffic assignment: the flows at which every route in use is a cheapest one."""
