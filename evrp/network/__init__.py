"""The input: hubs, demand, parameters, candidate routes and fleets."""
