# Removes the testbed from its hosts:  ansible-playbook -i inventory.yml down.yml
- name: Clear the hosts
  hosts: dtia:dtia_retired
  gather_facts: false
  tasks:
    - ansible.builtin.import_tasks: remove.yml
