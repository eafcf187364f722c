# Waits until every node has all its links up:  ansible-playbook -i inventory.yml wait.yml
- name: Wait for the links
  hosts: dtia
  gather_facts: false
  tasks:
    - ansible.builtin.import_tasks: look.yml

    # The links to a host that is out of reach may never come up.
    - name: Wait until every link is up
      when: ansible_play_hosts | length == ansible_play_hosts_all | length
      become: "{{ 'uid=0' not in dtia_look.stdout.split() }}"
      ansible.builtin.raw: /usr/local/sbin/dtia-host ready {{ dtia_wait_seconds | default(90) | int }}
      changed_when: false
