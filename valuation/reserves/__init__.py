"""The one kernel: present values, premiums and reserves, policy by policy."""
