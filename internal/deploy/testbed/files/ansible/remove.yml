- ansible.builtin.import_tasks: look.yml

- name: Remove the services
  when: dtia_look is not unreachable
  become: "{{ 'uid=0' not in (dtia_look.stdout | default('')).split() }}"
  ansible.builtin.raw: >-
    sh -ec '[ ! -e /usr/local/sbin/dtia-host ] || /usr/local/sbin/dtia-host uninstall;
    rm -rf /var/cache/dtia-*.bin /var/cache/dtia-*.tar /var/cache/dtia-*.new'
  register: dtia_remove
  changed_when: "'removed' in dtia_remove.stdout.split()"
