"""Link sets: arcs that can send at once under SINR. Their powers, their pricing, and a pool."""
