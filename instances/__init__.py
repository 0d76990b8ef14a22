"""The bundled instances and studies, and the generators that made the instances."""
