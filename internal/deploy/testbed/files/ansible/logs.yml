# What 'dtia testbed logs' runs.
- name: Read the journals
  hosts: dtia
  gather_facts: false
  tasks:
    - name: Read the journal
      ansible.builtin.raw: /usr/local/sbin/dtia-host logs {{ dtia_lines | default(100) | int }}
      changed_when: false
