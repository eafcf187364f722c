# Makes the hosts match this testbed:  ansible-playbook -i inventory.yml up.yml
# The variable dtia_batch says how many hosts restart their nodes at a time.
# Commands go through raw, which needs no Python on the host and is several times faster than command.
- name: Clear the hosts that have left
  hosts: dtia_retired
  gather_facts: false
  ignore_unreachable: true
  ignore_errors: true
  tasks:
    - ansible.builtin.import_tasks: remove.yml

- name: Install the files, start what does not run and reload the rest
  hosts: dtia
  gather_facts: false
  max_fail_percentage: 0
  vars:
    dtia_facts: "{{ dtia_look.stdout.split() }}"
    dtia_machine: "{{ dtia_facts | select('match', 'machine=') | first | replace('machine=', '') }}"
    dtia_fitting: "{{ dtia_programs | select('in', dtia_machine) | list }}"
    dtia_program: "{{ dtia_programs[dtia_fitting[0]] }}"
    dtia_program_copy: "/var/cache/dtia-{{ dtia_program.digest }}.bin"
    dtia_bundle_copy: "/var/cache/dtia-{{ dtia_bundle }}.tar"
  tasks:
    - ansible.builtin.import_tasks: look.yml

    - name: Refuse a host that has no program
      when: not dtia_fitting
      ansible.builtin.fail:
        msg: >-
          it is a {{ dtia_machine }} machine, and the testbed's programs are for {{ dtia_programs | join(', ') }}.
          Build one with CGO_ENABLED=0 GOOS=linux GOARCH=..., and generate again with one --binary for each architecture

    - name: Copy the program
      when: dtia_program_copy not in dtia_facts
      become: "{{ 'uid=0' not in dtia_facts }}"
      ansible.builtin.copy:
        src: "{{ inventory_dir }}/../hosts/{{ inventory_hostname }}/{{ dtia_program.file }}"
        dest: "{{ dtia_program_copy }}"
        mode: "0755"
        decrypt: false

    - name: Copy the bundle
      when: dtia_bundle_copy not in dtia_facts
      become: "{{ 'uid=0' not in dtia_facts }}"
      # It holds keys.
      diff: false
      ansible.builtin.copy:
        src: "{{ inventory_dir }}/bundles/{{ inventory_hostname }}.tar"
        dest: "{{ dtia_bundle_copy }}"
        mode: "0600"
        decrypt: false

    - name: Update the services
      become: "{{ 'uid=0' not in dtia_facts }}"
      ansible.builtin.raw: >-
        sh -ec 'for file in /var/cache/dtia-*.bin /var/cache/dtia-*.tar; do
        [ $file = {{ dtia_program_copy }} ] || [ $file = {{ dtia_bundle_copy }} ] || rm $file; done;
        folder=$(mktemp -d /var/cache/dtia-XXXXXX.new); trap "rm -rf $folder" EXIT;
        tar -xmf {{ dtia_bundle_copy }} -C $folder; ln {{ dtia_program_copy }} $folder/dtia; $folder/dtia-host update'
      register: dtia_update
      changed_when: dtia_update.stdout.split() | intersect(['started', 'restarted', 'reloaded', 'removed', 'due']) | length > 0

- name: Restart the nodes that have changed
  hosts: dtia
  gather_facts: false
  serial: "{{ dtia_batch | default(1) }}"
  max_fail_percentage: 0
  tasks:
    - name: Drain and restart each node, and wait for its links
      when: "'due' in (dtia_update.stdout | default('')).split()"
      become: "{{ 'uid=0' not in dtia_look.stdout.split() }}"
      ansible.builtin.raw: /usr/local/sbin/dtia-host restart

- ansible.builtin.import_playbook: wait.yml
  tags: dtia_wait
